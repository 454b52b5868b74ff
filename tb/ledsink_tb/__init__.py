"""The reference model of the chips, the waveform checker and the cocotb test bench."""
