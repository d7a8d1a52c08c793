"""The flight model: how a formation is flown, what it saves, and whether it is allowed."""
