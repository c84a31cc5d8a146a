"""Local measurements that several trackers share."""
