"""Process monitoring: one alarm for all channels, and the channels to blame."""
