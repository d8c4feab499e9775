// Package metrics serves ct's counts to Prometheus. They are read from their
// owners at each scrape, so nothing is spent on them in between.
package metrics

import (
	"fmt"
	"net"
	"net/http"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"github.com/ctconf/ct/internal/host/health"
)

// Limits that keep slow or eager clients from costing a conference anything.
const (
	timeout    = 10 * time.Second
	maxScrapes = 4
)

// A Source reports its present values. It is called from any goroutine.
type Source func(Report)

// A Report takes values. Names get the prefix ct_, and labels come in pairs of
// name and value.
type Report struct{ out chan<- prometheus.Metric }

// Counter reports a count that only rises.
func (r Report) Counter(name, help string, value uint64, labels ...string) {
	r.add(name, help, prometheus.CounterValue, float64(value), labels)
}

// Gauge reports a number that rises and falls.
func (r Report) Gauge(name, help string, value int, labels ...string) {
	r.add(name, help, prometheus.GaugeValue, float64(value), labels)
}

// Flag reports a gauge that is 1 or 0.
func (r Report) Flag(name, help string, set bool, labels ...string) {
	value := 0
	if set {
		value = 1
	}
	r.Gauge(name, help, value, labels...)
}

// Conditions reports how many conditions of each name are raised, and how many in
// all, which is there to be seen when it is 0.
func (r Report) Conditions(raised []health.Condition) {
	counts := map[string]int{}
	for _, c := range raised {
		counts[c.Name]++
	}
	r.Gauge("conditions", "Faults that hold now.", len(raised))
	for name, count := range counts {
		r.Gauge("condition", "Faults of one kind that hold now.", count, "name", name)
	}
}

func (r Report) add(name, help string, kind prometheus.ValueType, value float64, pairs []string) {
	labels := prometheus.Labels{}
	for ; len(pairs) > 0; pairs = pairs[2:] {
		labels[pairs[0]] = pairs[1]
	}
	r.out <- prometheus.MustNewConstMetric(prometheus.NewDesc("ct_"+name, help, nil, labels), kind, value)
}

// Describe says nothing, which lets the set of metrics change between scrapes.
func (Source) Describe(chan<- *prometheus.Desc) {}

// Collect implements [prometheus.Collector].
func (s Source) Collect(out chan<- prometheus.Metric) { s(Report{out}) }

// A Server answers at /metrics.
type Server struct {
	registry *prometheus.Registry
	listener net.Listener
	http     *http.Server
}

// Serve listens on a TCP address. It starts with the figures of the process.
func Serve(address string) (*Server, error) {
	listener, err := net.Listen("tcp", address)
	if err != nil {
		return nil, fmt.Errorf("cannot serve metrics: %w; give --metrics a free address such as 127.0.0.1:9464", err)
	}
	registry, mux := prometheus.NewRegistry(), http.NewServeMux()
	registry.MustRegister(collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	mux.Handle("GET /metrics", promhttp.HandlerFor(registry, promhttp.HandlerOpts{MaxRequestsInFlight: maxScrapes}))
	s := &Server{registry, listener, &http.Server{Handler: mux, ReadTimeout: timeout, WriteTimeout: timeout}}
	go s.http.Serve(listener)
	return s, nil
}

// Addr returns the address that the server listens on.
func (s *Server) Addr() net.Addr { return s.listener.Addr() }

// Add includes a source in every later scrape.
func (s *Server) Add(source Source) { s.registry.MustRegister(source) }

// Close stops serving, and frees the address.
func (s *Server) Close() {
	s.http.Close()
	s.listener.Close() // in case Serve has not got to it yet
}
