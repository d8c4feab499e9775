package bridge

import "time"

// wantLife exceeds the longest gap between the RTCP reports of a lone
// listener. Members are asked again when half of it has passed.
const wantLife = 8 * time.Second

// wants is the forwarding map: until when someone on this network listens to
// each audio channel, and to the video.
type wants [Video + 1]time.Duration

func (w *wants) renew(now time.Duration, topics Topics) {
	for topic := range (topics & Media).All() {
		w[topic] = now + wantLife
	}
}

func (w *wants) at(when time.Duration) (topics Topics) {
	for topic, until := range w {
		if until > when {
			topics = topics.With(Topic(topic))
		}
	}
	return topics
}
