"""From any claim law to one with closed forms."""
