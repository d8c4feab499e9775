package report

import (
	"math"
	"time"

	"github.com/ctconf/ct/rtpmedia/internal/serial"
	"github.com/pion/rtcp"
)

// maxJump is the largest step in sequence numbers that is taken for loss or
// reordering, not for a sender that has started again (RFC 3550 A.1).
const maxJump = 3000

// Reception measures the packets of one source (RFC 3550 A.3 and A.8).
// The zero value is ready.
type Reception struct {
	first, highest int64
	received       int64

	jitter    float64 // seconds
	rate      int
	timestamp uint32
	arrival   time.Time

	reported Mark

	lastSR   uint32
	lastSRAt time.Time
}

// Mark is a point in a source's history from which loss is counted.
type Mark struct{ expected, received int64 }

// Packet counts one packet, whose timestamp ticks at rate (0 if unknown).
func (r *Reception) Packet(sequence uint16, timestamp uint32, rate int, at time.Time) {
	n := serial.Sequence(r.highest, sequence)
	if r.received == 0 || n > r.highest+maxJump || n < r.highest-maxJump {
		n = int64(sequence)
		*r = Reception{first: n, highest: n}
	}
	r.first, r.highest = min(r.first, n), max(r.highest, n)
	r.received++

	if rate != 0 && rate == r.rate {
		sent := float64(int32(timestamp-r.timestamp)) / float64(rate)
		r.jitter += (math.Abs(at.Sub(r.arrival).Seconds()-sent) - r.jitter) / 16
	}
	r.rate, r.timestamp, r.arrival = rate, timestamp, at
}

// SenderReport notes an SR from the source, to be echoed in the next block.
func (r *Reception) SenderReport(ntp uint64, at time.Time) {
	r.lastSR, r.lastSRAt = uint32(ntp>>16), at
}

// Jitter returns the smoothed variation in transit time.
func (r *Reception) Jitter() time.Duration { return time.Duration(r.jitter * float64(time.Second)) }

// Loss returns the share of packets lost since a mark, and moves the mark to
// the present. It reports false if no packet has come since.
func (r *Reception) Loss(since *Mark) (float64, bool) {
	now := Mark{r.highest - r.first + 1, r.received}
	expected, received := now.expected-since.expected, now.received-since.received
	*since = now
	if received <= 0 {
		return 0, false
	}
	return float64(max(expected-received, 0)) / float64(max(expected, 1)), true
}

// Block returns the source's report block, or false if it has sent nothing since the last.
func (r *Reception) Block(ssrc uint32, now time.Time) (rtcp.ReceptionReport, bool) {
	loss, active := r.Loss(&r.reported)
	block := rtcp.ReceptionReport{
		SSRC:               ssrc,
		FractionLost:       uint8(loss * 256),
		TotalLost:          uint32(min(max(r.reported.expected-r.received, 0), 1<<23-1)),
		LastSequenceNumber: uint32(r.highest),
		Jitter:             uint32(r.jitter * float64(r.rate)),
		LastSenderReport:   r.lastSR,
	}
	if !r.lastSRAt.IsZero() {
		block.Delay = uint32(now.Sub(r.lastSRAt).Seconds() * 65536)
	}
	return block, active
}
