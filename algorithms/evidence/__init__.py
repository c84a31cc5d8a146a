"""Local measurements that trackers share."""
