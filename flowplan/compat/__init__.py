"""All that exists only for the folders of earlier releases.

`formats` fills in what their files lack. `resuming` lets the command that made one go on with it.
"""
