package relay

import (
	"github.com/ctconf/ct/internal/host/metrics"
	"github.com/ctconf/ct/internal/relay/bridge"
)

// Report gives the relay's metrics. It is a [metrics.Source].
func (r *Relay) Report(m metrics.Report) {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	m.Flag("relay_connected", "Whether the broker can be reached.", r.connected)
	m.Gauge("relay_sessions", "Sessions offered to the relay.", len(r.carriers), "state", "carried")
	m.Gauge("relay_sessions", "Sessions offered to the relay.", r.refused, "state", "refused")
	for _, c := range r.carriers {
		status, id := c.bridge.Status(), c.route.name()
		m.Flag("relay_forwarding", "Whether this relay, and not another, carries the session.", status.Forwarding, "session", id)
		m.Counter("relay_envelopes_total", "Envelopes published.", status.Envelopes, "session", id)
		for topic := range (status.Subscribed & bridge.Media).All() {
			m.Flag("relay_subscribed", "Media that the site gets.", true, "session", id, "topic", topic.String())
		}
		for class := range bridge.Classes {
			m.Counter("relay_pressure_total", "Notices that the relay keeps dropping a class.",
				status.Pressure[class], "session", id, "class", class.String())
			for side := range bridge.Sides {
				labels := []string{"session", id, "from", side.String(), "class", class.String()}
				m.Counter("relay_bytes_total", "Bytes of the datagrams forwarded.", status.Bytes[side][class], labels...)
				for fate := range bridge.Fates {
					m.Counter("relay_packets_total", "Packets, by what became of them.",
						status.Counts[side][class][fate], append(labels, "fate", fate.String())...)
				}
			}
		}
	}
}
