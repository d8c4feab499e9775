package presence

// A replayWindow remembers which of a sender's last 64 sequence numbers have
// been seen. Anything older counts as seen.
type replayWindow struct{ newest, mask uint64 }

func (w *replayWindow) seen(sequence uint64) bool {
	age := w.newest - sequence
	return sequence <= w.newest && (age >= 64 || w.mask>>age&1 == 1)
}

func (w *replayWindow) mark(sequence uint64) {
	if sequence > w.newest {
		w.mask <<= sequence - w.newest
		w.newest = sequence
	}
	w.mask |= 1 << (w.newest - sequence)
}
