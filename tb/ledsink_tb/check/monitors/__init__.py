"""Each of these follows a capture as it is replayed, and looks for one kind of mistake."""
