from tailsum.numeric.kernels.float64.extended_range import Wide as Wide
