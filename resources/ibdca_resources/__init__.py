"""Icons, lessons and desktop assets."""
