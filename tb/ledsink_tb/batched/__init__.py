"""A main program for Verilator that enters Python once for many pin changes, and its drivers.

It runs the clock, shifts the link's bits, logs the chain's pins and plays SDO out. cocotb and the
benches run on it as they do on any simulator, and the model still judges every change in the log.
"""
