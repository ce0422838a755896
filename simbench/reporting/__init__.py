"""The kit from which every job builds its pages, tables and figures."""
