"""The Qt dialogs. They hold no mathematics."""
