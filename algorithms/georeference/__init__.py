"""Between pixels and the ground: CRSs, control points, RPCs, and the sidecars that hold them."""
