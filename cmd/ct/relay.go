package main

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/ctconf/ct/internal/host/metrics"
	"github.com/ctconf/ct/internal/relay"
	"github.com/ctconf/ct/internal/relay/bridge"
)

func relayCommand() *cobra.Command {
	var (
		options relay.Options
		always  []string
		address string
	)
	cmd := &cobra.Command{
		Use:   "relay FILE...",
		Short: "Join this network's members to other sites through a NATS server",
		Long: `Carry conferences between this network and every other site that has a relay on
the same NATS server or cluster. A relay needs no key and no secret. Start a
second one on another host to have a spare.

A FILE may be a folder of .sdp files. Files may come, change and go while the
relay runs.

Log in with --creds or --nkey, or set NATS_USER and NATS_PASSWORD, or NATS_TOKEN.
Without --via the relay uses NATS_URL.`,
		Example: `  ct relay team.sdp --via nats://broker.example.org:4222
  ct relay /etc/ct/sessions --via tls://broker.example.org --creds site.creds --max-rate 2000`,
		Args: func(cmd *cobra.Command, args []string) error {
			return exactArgs("FILE")(cmd, args[:min(len(args), 1)])
		},
		RunE: func(cmd *cobra.Command, args []string) (err error) {
			if options.Always, err = parseMedia(always); err != nil {
				return err
			}
			options.Broker.URL = cmp.Or(options.Broker.URL, os.Getenv("NATS_URL"))
			switch {
			case options.Broker.URL == "":
				return usagef("--via is missing: give the NATS server, such as nats://broker.example.org:4222")
			case options.MaxRate < 0:
				return usagef("--max-rate %d is out of range: give kbit/s, such as 2000", options.MaxRate)
			}
			return runRelay(cmd, args, options, address)
		},
	}
	brokerFlags(cmd, &options.Broker, "the NATS server's `URL`, or several with commas")
	metricsFlag(cmd, &address)
	ifaceFlag(cmd, &options.Interface)
	cmd.Flags().IntVar(&options.MaxRate, "max-rate", 0, "carry at most `KBITS` a second in each direction (default: no limit)")
	cmd.Flags().StringSliceVar(&always, "always", nil, "fetch these `CHANNELS` (0 to 15, video) for players that send no RTCP")
	return cmd
}

func runRelay(cmd *cobra.Command, paths []string, options relay.Options, address string) error {
	if err := completeBroker(&options.Broker); err != nil {
		return err
	}
	files, err := relay.OpenFiles(paths)
	if err != nil {
		return err
	}
	conditions := &relayConditions{say: warn(cmd)}
	options.Health, options.Log = conditions.apply, warn(cmd)
	r, err := relay.Start(options)
	if err != nil {
		return err
	}
	defer r.Close()
	if address != "" {
		server, err := metrics.Serve(address)
		if err != nil {
			return err
		}
		defer server.Close()
		server.Add(r.Report)
		server.Add(conditions.report)
		options.Log(fmt.Sprintf("metrics are at http://%v/metrics", server.Addr()))
	}
	return r.Serve(cmd.Context(), files)
}

func parseMedia(names []string) (topics bridge.Topics, err error) {
	for _, name := range names {
		name = strings.TrimSpace(name)
		channel, err := strconv.ParseUint(name, 10, 8)
		switch {
		case name == bridge.Video.String():
			topics = topics.With(bridge.Video)
		case err == nil && bridge.Topic(channel) < bridge.Video:
			topics = topics.With(bridge.Topic(channel))
		default:
			return 0, usagef("--always takes channels from 0 to %d, and video, not %q", bridge.Video-1, name)
		}
	}
	return topics, nil
}

func brokerFlags(cmd *cobra.Command, b *relay.Broker, via string) {
	flags := cmd.Flags()
	flags.StringVar(&b.URL, "via", "", via)
	flags.StringVar(&b.Creds, "creds", "", "NATS credentials `PATH` (default: $NATS_CREDS)")
	flags.StringVar(&b.NKey, "nkey", "", "NATS key seed `PATH` (default: $NATS_NKEY)")
	flags.StringVar(&b.CA, "tls-ca", "", "`PATH` of the authority that signed the server's certificate (default: $NATS_CA)")
	flags.StringVar(&b.Cert, "tls-cert", "", "client certificate `PATH` (default: $NATS_CERT)")
	flags.StringVar(&b.Key, "tls-key", "", "`PATH` of that certificate's key (default: $NATS_KEY)")
}

// completeBroker takes what the flags left out from the environment. Passwords
// and tokens have no flag, since every user of a host can read a command line.
func completeBroker(b *relay.Broker) error {
	for name, value := range map[string]*string{
		"NATS_USER": &b.User, "NATS_PASSWORD": &b.Password, "NATS_TOKEN": &b.Token,
		"NATS_CREDS": &b.Creds, "NATS_NKEY": &b.NKey, "NATS_CA": &b.CA, "NATS_CERT": &b.Cert, "NATS_KEY": &b.Key,
	} {
		*value = cmp.Or(*value, os.Getenv(name))
	}
	if b.Password != "" && b.User == "" {
		return errors.New("NATS_PASSWORD is set but NATS_USER is not: set both")
	}
	if err := b.Check(); err != nil {
		return usageError{err}
	}
	return nil
}

func metricsFlag(cmd *cobra.Command, address *string) {
	cmd.Flags().StringVar(address, "metrics", "", "serve Prometheus metrics at http://`ADDR`/metrics (default: off)")
}
