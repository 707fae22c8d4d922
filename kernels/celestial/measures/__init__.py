"""What is measured of an orbit. `celestial.quantities` lists every measure by name.

A measure has two parts. An `Observer` updates fields of the record at each sample, inside the kernel. A `Quantity` then
computes the result from those fields, in numpy.

A `Filter` is an observer that stores a low-pass filtered time series of each of its signals, or *channels* (see
`engine/series.py`). A *line* is one sinusoid in such a series. The *hidden* motion is the part of a signal that is too
fast for the series, and that the filter has removed.
"""
