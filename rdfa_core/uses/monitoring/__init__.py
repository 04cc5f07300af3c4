"""One alarm for all channels, and the channels to blame."""
