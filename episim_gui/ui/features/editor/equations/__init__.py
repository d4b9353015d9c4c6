"""The editor's tab for equations that are typed or pasted."""
