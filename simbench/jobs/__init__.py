"""What every job shares: its options, its answer, its progress and cancelling, and its files."""
