"""Moving a route's junctions, waypoints and speeds to a local minimum: arrays in, arrays out.

`routing.router` is far quicker, but knows neither wind nor time.
"""
