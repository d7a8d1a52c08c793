"""Moving a route's points and speeds to where it burns least: arrays in, arrays out.

`routing` is far quicker, but knows neither wind nor time.
"""
