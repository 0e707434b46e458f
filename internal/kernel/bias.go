package kernel

// The largest term of a lane is near 2^bias.
const bias32, bias64 = 64, 128
