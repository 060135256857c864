"""The sentences and figures of a grid."""
