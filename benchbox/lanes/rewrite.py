def rewritten(function, on_lanes):
    return None
