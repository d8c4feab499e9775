package gsm

// A Frame is the signature and then the parameters, most significant bit first.
type Frame = [FrameBytes]byte

const (
	signature     = 0xd
	signatureBits = 4
)

// parameters is what a frame says. None is negative.
type parameters struct {
	ratios coefficients
	pitch  [subframes]pitch
	pulses [subframes]pulses
}

// layout gives the width of each parameter, in the order of the frame, to move, and stores what
// move returns.
func (p *parameters) layout(move func(value int16, bits int) int16) {
	for i := range p.ratios {
		p.ratios[i] = move(p.ratios[i], ratioScales[i].bits)
	}
	for i := range subframes {
		pitch, pulses := &p.pitch[i], &p.pulses[i]
		pitch.lag = move(pitch.lag, 7)
		pitch.gain = move(pitch.gain, 2)
		pulses.grid = move(pulses.grid, 2)
		pulses.peak = move(pulses.peak, 6)
		for k := range pulses.heights {
			pulses.heights[k] = move(pulses.heights[k], 3)
		}
	}
}

func (p *parameters) pack(frame *Frame) {
	pending, count, next := uint32(signature), signatureBits, 0
	p.layout(func(value int16, bits int) int16 {
		pending = pending<<bits | uint32(value)
		if count += bits; count >= 8 {
			count -= 8
			frame[next] = byte(pending >> count)
			next++
		}
		return value
	})
}

func (p *parameters) unpack(frame *Frame) bool {
	pending, count, next := uint32(frame[0]), 8-signatureBits, 1
	if pending>>count != signature {
		return false
	}
	p.layout(func(_ int16, bits int) int16 {
		if count < bits {
			pending = pending<<8 | uint32(frame[next])
			count += 8
			next++
		}
		count -= bits
		return int16(pending >> count & (1<<bits - 1))
	})
	return true
}
