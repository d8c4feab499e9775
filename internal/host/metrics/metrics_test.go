package metrics

import (
	"io"
	"net/http"
	"strings"
	"testing"

	"github.com/ctconf/ct/internal/host/health"
)

func TestScrape(t *testing.T) {
	server, err := Serve("127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	address := server.Addr().String()
	server.Add(func(r Report) {
		r.Counter("sent_total", "Sent.", 7, "class", "audio", "from", `a"b`)
		r.Flag("ready", "Ready.", true)
		r.Conditions([]health.Condition{{Name: "file", Subject: "a"}, {Name: "file", Subject: "b"}, {Name: "alone"}})
	})
	server.Add(func(r Report) { r.Flag("connected", "Connected.", false) })

	response, err := http.Get("http://" + address + "/metrics")
	if err != nil {
		t.Fatal(err)
	}
	defer response.Body.Close()
	page, err := io.ReadAll(response.Body)
	for _, line := range []string{
		"# TYPE ct_sent_total counter", `ct_sent_total{class="audio",from="a\"b"} 7`,
		"ct_conditions 3", `ct_condition{name="file"} 2`,
		"# TYPE ct_ready gauge", "ct_ready 1", "ct_connected 0", "# TYPE go_goroutines gauge",
	} {
		if !strings.Contains(string(page), "\n"+line+"\n") {
			t.Errorf("no line %q (%v) in\n%s", line, err, page)
		}
	}

	if _, err := Serve(address); err == nil || !strings.Contains(err.Error(), "a free address") {
		t.Errorf("on an address in use: %v", err)
	}
	server.Close()
	if _, err := http.Get("http://" + address + "/metrics"); err == nil {
		t.Error("it still serves after Close")
	}
}
