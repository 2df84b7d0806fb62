"""The compiled inner loops, and what they are built from. A reader of the methods may skip this folder."""
