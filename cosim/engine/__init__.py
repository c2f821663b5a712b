"""The engine: feeds bring a component its inputs, a node steps it, and one adapter puts it in
mosaik.
"""
