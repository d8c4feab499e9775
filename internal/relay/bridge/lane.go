package bridge

import (
	"fmt"
	"iter"
	"math/bits"

	"github.com/ctconf/ct/internal/session"
)

// A Topic is what a site can subscribe to. Those below [Video] are the audio
// channels.
type Topic uint8

// The topics after the audio channels.
const (
	Video   Topic = session.Channels + iota
	Control       // also RTCP and pressure, which every relay needs
	Tree          // beacons
)

// String returns the end of the topic's NATS subject.
func (t Topic) String() string {
	if t < Video {
		return fmt.Sprint("audio.", uint8(t))
	}
	return [...]string{"video", "control", "tree"}[t-Video]
}

// Class returns how well the topic's envelopes stand up to pressure.
func (t Topic) Class() Class {
	if t > Video {
		return ControlClass
	}
	return RTP(t).class()
}

// Topics is a set.
type Topics uint32

// Media holds every audio channel, and the video.
const Media Topics = 1<<Control - 1

// Has reports whether t is in the set.
func (s Topics) Has(t Topic) bool { return s&(1<<t) != 0 }

// With returns the set with t added.
func (s Topics) With(t Topic) Topics { return s | 1<<t }

// All yields the topics in order.
func (s Topics) All() iter.Seq[Topic] {
	return func(yield func(Topic) bool) {
		for s != 0 && yield(Topic(bits.TrailingZeros32(uint32(s)))) {
			s &= s - 1
		}
	}
}

// A Lane is one of a session's groups with its port.
type Lane uint8

// The lanes after those of RTP and RTCP.
const (
	ControlLane Lane = 2*firstRTCP + iota
	NoticeLane       // between relays and members, on the spare port
	Lanes            // how many there are
)

const firstRTCP = Lane(Video) + 1

// RTP returns the lane of an audio channel or of the video.
func RTP(media Topic) Lane { return Lane(media) }

// RTCP returns the lane of the reports on an audio channel or on the video.
func RTCP(media Topic) Lane { return firstRTCP + Lane(media) }

func (l Lane) isRTP() bool   { return l < firstRTCP }
func (l Lane) isRTCP() bool  { return l >= firstRTCP && l < ControlLane }
func (l Lane) isMedia() bool { return l.isRTP() || l.isRTCP() }

// media returns what an RTP or RTCP lane is about.
func (l Lane) media() Topic { return Topic(l % firstRTCP) }

func (l Lane) topic() Topic {
	if l.isRTP() {
		return l.media()
	}
	return Control
}

func (l Lane) class() Class {
	switch {
	case !l.isMedia():
		return ControlClass
	case l == RTP(Video):
		return VideoClass
	}
	return AudioClass
}

// A Class says how readily traffic is dropped: the first one most.
type Class uint8

// The classes. RTCP counts as audio.
const (
	VideoClass Class = iota
	AudioClass
	ControlClass
	Classes // how many there are
)

func (c Class) String() string { return [...]string{"video", "audio", "control"}[c] }

// A Side is one of the two things that a bridge joins.
type Side uint8

// The sides.
const (
	Network Side = iota
	Broker
	Sides // how many there are
)

func (s Side) String() string { return [...]string{"network", "broker"}[s] }

func (s Side) other() Side { return 1 - s }
