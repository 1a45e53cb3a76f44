"""Named arrays from the files that people save. What an array means is for the caller to decide.

A reader's PilotlabError continues the file's name, as in "holds no numbers."
"""
