// Package serial holds the arithmetic for RTP's counters, which wrap.
package serial

// Sequence returns the count nearest to near whose low 16 bits are n.
func Sequence(near int64, n uint16) int64 {
	return near + int64(int16(n-uint16(near)))
}

// Timestamp returns the count nearest to near whose low 32 bits are t.
func Timestamp(near int64, t uint32) int64 {
	return near + int64(int32(t-uint32(near)))
}
