"""The guided calibration. It knows the commands it sent, the user's touches and the photos."""
