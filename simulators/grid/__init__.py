"""The electric grid."""
