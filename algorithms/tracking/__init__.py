"""Follow a line. Each approach has a folder, behind the protocol in protocol.py."""
