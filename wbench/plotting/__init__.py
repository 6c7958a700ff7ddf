"""HoloViews building blocks for figures, and their way onto paper."""
