"""From stored estimates to measures of performance, and to a verdict in words."""
