// Package playout turns the RTP packets of one source into steady sound.
//
// A [Buffer] puts packets in order and decodes each only when its turn comes.
// Its delay follows the jitter of the last few seconds. It gets to a new delay
// by lengthening or shortening the pauses in speech or, if there are none, by
// repeating or cutting a pitch period; that also absorbs the drift between the
// sender's clock and ours. Lost packets are concealed. It has no clock of its own.
package playout

import (
	"errors"
	"time"

	"github.com/ctconf/ct/rtpmedia/internal/codec"
	"github.com/ctconf/ct/rtpmedia/internal/resample"
)

const (
	// margin is played later than the jitter asks for. It covers a clock that
	// drifts until it is corrected, and packets a little worse than any so far.
	margin = 4 * time.Millisecond

	// Between these two lags the sound is left alone.
	minLag = -2 * time.Millisecond
	maxLag = 8 * time.Millisecond

	// Beyond urgentLag, either way, a splice is made even if it can be heard.
	urgentLag = 25 * time.Millisecond

	// staleLag is the lag at which packets are thrown away. It is longer than a
	// first syllable may be held back for its grant.
	staleLag = 700 * time.Millisecond

	// spliceInterval limits catching up to about 15% faster than life.
	spliceInterval = 80 * time.Millisecond

	// settleTime after a gap passes without shortening, so that a lasting rise
	// in delay is recognised before it is undone.
	settleTime = bucketTime + 100*time.Millisecond

	// maxPayload is what a jumbo frame can carry.
	maxPayload = 9000

	// seam is the largest hole between timestamps that is taken for rounding.
	// It is under the 125 µs of the shortest AES67 packet.
	seam = 100 * time.Microsecond
)

// Packet is what a Buffer needs of an RTP packet.
type Packet struct {
	Sequence  uint16
	Timestamp uint32
	Format    codec.Format
	Payload   []byte // copied by Put
	Arrival   time.Time
}

// Buffer is the playout buffer of one source. It allocates nothing once it runs.
type Buffer struct {
	block time.Duration
	queue queue
	times timeline
	tape  tape

	format    codec.Format
	decoder   codec.Decoder
	resampler *resample.Resampler
	decoded   []int16

	end         time.Time // on the sender's timeline, of the last sample decoded
	fillsBlocks bool      // the last packet decoded lasts a whole number of blocks
	nextSplice  time.Time
	settled     time.Time

	long, malformed int // packets dropped
}

// New returns a Buffer that is pulled once every block, for samples at rate.
func New(rate int, block time.Duration) *Buffer {
	return &Buffer{block: block, tape: newTape(rate), decoded: make([]int16, codec.MaxSamples)}
}

// Put takes in a packet.
func (b *Buffer) Put(p Packet) {
	if len(p.Payload) > maxPayload {
		b.long++
		return
	}
	slot, verdict := b.queue.insert(p.Sequence, p.Payload, p.Arrival)
	switch verdict {
	case passed:
		b.times.place(p.Timestamp, p.Format.Rate, p.Arrival, false) // so that the delay grows
	case newest, reordered:
		slot.format = p.Format
		slot.start = b.times.place(p.Timestamp, p.Format.Rate, p.Arrival, verdict == newest)
	}
}

// Dropped returns how many packets were too long, and how many could not be
// decoded, since the last call.
func (b *Buffer) Dropped() (long, malformed int) {
	long, malformed, b.long, b.malformed = b.long, b.malformed, 0, 0
	return long, malformed
}

// Pull returns the next n samples, of which the first is played at now, or nil
// if the source is silent. They are valid until the next call.
func (b *Buffer) Pull(n int, now time.Time) []int16 {
	if b.tape.silent() && len(b.queue.slots) == 0 {
		return nil
	}
	b.adjust(now)
	for b.tape.unplayed() < n {
		missing := n - b.tape.unplayed()
		if len(b.queue.slots) == 0 {
			b.tape.conceal(missing)
			break
		}
		switch lag := b.lag(b.queue.slots[0].start, now); {
		case lag > staleLag:
			b.queue.pop()
		case lag < 0 && !b.continues():
			b.await(b.tape.samples(-lag)+1, missing, now)
		default:
			b.decode(now)
		}
	}
	return b.tape.play(n)
}

// await fills the gap before a packet that is due after so many samples, as far
// as some are missing from this block. A packet that fills whole blocks may
// start with the block in which it is due: it and those after it are needed on
// the same beats either way.
func (b *Buffer) await(due, missing int, now time.Time) {
	switch soon := due <= missing && b.tape.unplayed() == 0; {
	case soon && b.tape.silent(): // only decoding shows how long the packet is
		if b.decode(now); !b.fillsBlocks {
			b.tape.postpone(due)
		}
	case soon && b.fillsBlocks:
		b.decode(now)
	default:
		b.tape.conceal(min(due, missing))
	}
}

// lag returns how much later than it should the sound of a moment on the
// sender's timeline would be played, if it went on the tape next. A packet must
// be here a whole block early, as its first sample may fall at a block's end.
func (b *Buffer) lag(moment, now time.Time) time.Duration {
	return now.Sub(moment) + b.tape.duration(b.tape.unplayed()) - (b.times.delay + b.block + margin)
}

// leeway returns how far the lag may safely fall below zero. Packets that fill
// whole blocks all start at the same place in one, which is before its end.
func (b *Buffer) leeway() time.Duration {
	if !b.fillsBlocks {
		return 0
	}
	return b.block - b.tape.duration(b.tape.unplayed())%b.block
}

// adjoins reports whether the next packet begins where the last one ended.
func (b *Buffer) adjoins() bool {
	return len(b.queue.slots) > 0 && b.queue.slots[0].start.Sub(b.end) < seam
}

// continues reports whether the next packet can go on the tape with no gap.
func (b *Buffer) continues() bool { return !b.tape.concealing && b.adjoins() }

// decode moves the next packet to the tape. One that cannot be decoded is as good as lost.
func (b *Buffer) decode(now time.Time) {
	adjoins := b.adjoins()
	slot := b.queue.pop()
	if slot.format != b.format {
		decoder, err := codec.NewDecoder(slot.format)
		if err != nil {
			b.malformed++
			return
		}
		if slot.format.Rate != b.format.Rate {
			b.resampler = resample.New(slot.format.Rate, b.tape.rate)
		}
		b.format, b.decoder = slot.format, decoder
	}
	n, err := b.decoder.Decode(b.decoded, slot.payload)
	if errors.Is(err, codec.ErrNoRoom) {
		b.long++
	} else if err != nil {
		b.malformed++
	}
	if err != nil || n == 0 {
		return
	}
	if !adjoins {
		b.tape.conceal(0) // gives the packet something to fade in from
	}
	if b.tape.concealing {
		b.settled = now.Add(settleTime)
	}
	room := b.tape.room(n*b.tape.rate/b.format.Rate + 2)
	written, _ := b.resampler.Convert(room, b.decoded[:n])
	b.tape.record(written)
	b.fillsBlocks = b.tape.duration(written)%b.block == 0
	b.end = slot.start.Add(time.Duration(n) * time.Second / time.Duration(b.format.Rate))
}

// adjust moves unbroken sound one pitch period towards the right delay.
func (b *Buffer) adjust(now time.Time) {
	if b.tape.concealing || now.Before(b.nextSplice) {
		return
	}
	lag := b.lag(b.end, now)
	switch {
	case lag+b.leeway() < minLag:
		b.decodeAhead(fadeTime, now)
		b.tape.lengthen(lag < -urgentLag)
	case lag > maxLag && !now.Before(b.settled):
		most := min(lag, longestPeriod)
		b.decodeAhead(most+fadeTime, now)
		b.tape.shorten(most, lag > urgentLag)
	default:
		return
	}
	b.nextSplice = now.Add(spliceInterval)
}

func (b *Buffer) decodeAhead(length time.Duration, now time.Time) {
	for b.tape.unplayed() < b.tape.samples(length) && b.continues() {
		b.decode(now)
	}
}
