"""Sources of frames other than picture files, and their pacing."""
