package main

import (
	"slices"

	"github.com/spf13/cobra"

	"github.com/ctconf/ct/internal/conference"
	"github.com/ctconf/ct/internal/host/health"
	"github.com/ctconf/ct/internal/host/metrics"
	"github.com/ctconf/ct/internal/member"
	"github.com/ctconf/ct/internal/relay"
	"github.com/ctconf/ct/internal/session"
)

// reachFlags are the flags of ct join that reach beyond its network.
type reachFlags struct {
	broker  relay.Broker
	metrics string
}

func (f *reachFlags) register(cmd *cobra.Command) {
	brokerFlags(cmd, &f.broker, "join through the NATS server at `URL`, where there is no multicast")
	metricsFlag(cmd, &f.metrics)
}

// A reach is what runs beside a member for relays and for monitoring.
type reach struct {
	conditions relayConditions
	server     *metrics.Server // nil without --metrics
	closers    []func()
}

// open does what must come before joining. With --via it moves the session to
// loopback, where a relay in this process meets the member and its tools.
func (f *reachFlags) open(cmd *cobra.Command, s *session.Session) (*reach, error) {
	r := &reach{conditions: relayConditions{say: warn(cmd)}}
	if f.metrics != "" {
		var err error
		if r.server, err = metrics.Serve(f.metrics); err != nil {
			return nil, err
		}
		r.closers = append(r.closers, r.server.Close)
	}
	if f.broker.URL != "" {
		if err := r.connect(cmd, s, f.broker); err != nil {
			r.close()
			return nil, err
		}
	}
	return r, nil
}

func (r *reach) connect(cmd *cobra.Command, s *session.Session, broker relay.Broker) error {
	if err := completeBroker(&broker); err != nil {
		return err
	}
	s.MoveToLoopback()
	private, stop, err := relay.Private(cmd.Context(), s, relay.Options{Broker: broker, Health: r.conditions.apply})
	if err != nil {
		return err
	}
	r.closers = append(r.closers, stop)
	if r.server != nil {
		r.server.Add(private.Report)
	}
	return nil
}

// attach does what must come after joining.
func (r *reach) attach(c *conference.Conference, options conference.Options) {
	r.conditions.handOver(c.Report)
	if r.server != nil {
		r.server.Add(func(m metrics.Report) {
			reportMember(m, c.Counts())
			m.Conditions(c.Conditions())
		})
	}
	if options.Session.Plain() {
		return
	}
	if stop, err := relay.Follow(options.Session, options.Interface, c); err != nil {
		c.Report(health.Failed("relay-notices", "Relays will not know what this member listens to", err))
	} else {
		r.closers = append(r.closers, stop)
	}
}

func reportMember(m metrics.Report, f member.Counts) {
	m.Flag("member_ready", "Whether the member holds the policy and the record.", f.Ready)
	m.Gauge("members", "Members present, this one included.", f.Members)
	m.Gauge("open_polls", "Polls that wait for votes.", f.Polls)
	m.Counter("control_sent_total", "Control datagrams sent.", f.Sent)
	m.Counter("control_received_total", "Control datagrams received.", f.Received)
	for reason, count := range map[string]uint64{
		"malformed": f.Malformed, "forged": f.Forged, "replayed": f.Replayed, "throttled": f.Throttled, "refused": f.Refused,
	} {
		m.Counter("control_dropped_total", "Control datagrams received and dropped.", count, "reason", reason)
	}
}

func (r *reach) close() {
	for _, closer := range slices.Backward(r.closers) {
		closer()
	}
}
