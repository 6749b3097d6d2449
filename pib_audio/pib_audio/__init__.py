"""Speech, playback and recording for pib."""
