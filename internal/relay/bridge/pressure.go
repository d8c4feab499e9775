package bridge

import "time"

const (
	// Drops are pressure once they have gone on for pressureOnset with no lull.
	// The burst after one TCP stall is not.
	pressureOnset = time.Second
	pressureLull  = time.Second
	// pressureRepeat spaces the notices, which can be lost.
	pressureRepeat = 2 * time.Second
	// videoPause is how long a site does without video when its link from the
	// broker is full. Dropping it on arrival would free nothing. Trying again
	// costs a second of audio, so the pause doubles while the tries fail.
	videoPause    = 10 * time.Second
	maxVideoPause = 32 * videoPause
	// drainTime lets the queue empty after that, before audio counts as pressed.
	drainTime = 2 * time.Second
)

// A strain is a run of drops in one class.
type strain struct {
	since, last time.Duration
	quietUntil  time.Duration // the conference has been told
}

func (s *strain) running(now time.Duration) bool { return s.last != 0 && now-s.last <= pressureLull }

// Overflow says that envelopes were dropped because the connection to the
// broker could not take them in time.
func (b *Bridge) Overflow(now time.Duration, class Class, envelopes uint64) {
	b.status.Counts[Network][class][Congested] += envelopes
	b.strained(now, Network, class)
}

// strained notes a drop for lack of bandwidth, and acts if it is pressure.
func (b *Bridge) strained(now time.Duration, from Side, class Class) {
	s := &b.strains[class]
	if !s.running(now) {
		s.since = now
	}
	s.last = now
	if now-s.since < pressureOnset {
		return
	}
	if video := &b.strains[VideoClass]; from == Broker && now >= b.videoFrom && video.running(now) {
		b.pauseVideo(now)
		b.strains[AudioClass].since = now + drainTime
		s, class = video, VideoClass
	}
	if now < s.quietUntil || !b.tree.forwarding {
		return
	}
	s.quietUntil = now + pressureRepeat
	b.status.Pressure[class]++
	notice := encode(kindPressure, pressure{b.config.ID, uint32(b.status.Pressure[class]), class})
	b.echoes.isEcho(now, NoticeLane, notice, sender{relay: b.config.ID}) // so that it is known if it comes round
	b.config.Output.Multicast(NoticeLane, notice)
	b.publish(now, packet{lane: NoticeLane, datagram: notice})
}

func (b *Bridge) pauseVideo(now time.Duration) {
	if now-b.videoFrom < b.videoPause {
		b.videoPause = min(2*b.videoPause, maxVideoPause)
	} else {
		b.videoPause = videoPause
	}
	b.videoFrom = now + b.videoPause
	b.decide(now)
}
