"""Solving one restricted LP: by a sparse simplex that suits a near-network, and by HiGHS where that falls short.

Nothing here is trusted. The caller checks the flows and proves the cut, whichever solver found them.
"""
