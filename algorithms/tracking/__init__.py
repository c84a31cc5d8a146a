"""One file for each tracker, behind the protocol in protocol.py."""
