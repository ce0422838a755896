"""Doubts about what a layout leaves unread, whether it was guessed or given."""
