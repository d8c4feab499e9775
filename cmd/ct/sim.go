package main

import (
	"context"
	"errors"
	"fmt"
	"runtime/debug"
	"slices"
	"strings"
	"sync"

	"github.com/spf13/cobra"

	"github.com/ctconf/ct/internal/session/library"
	"github.com/ctconf/ct/internal/sim"
)

func simCommand() *cobra.Command {
	var (
		campaign             = sim.Campaign{Pack: cachedPacker()}
		seed                 uint64
		runs                 int
		transcript, coverage bool
	)
	cmd := &cobra.Command{
		Use:   "sim",
		Short: "Run conferences on a simulated network, and check the guarantees",
		Long: `Run the real protocol and real policies in virtual time. Each seed gives one
schedule of users, loss, outages, partitions, crashes, slow hosts, wrong clocks,
later sittings and replays, or one cheat. The guarantees are checked after every
step. A failure prints its seed and its transcript. No packet is sent.`,
		Example: `  ct sim                            200 schedules, over all shipped policies
  ct sim --policy my.lua --runs 1000
  ct sim --seed 17 --transcript     read one schedule
  ct sim figures                    measure delays and traffic`,
		Args: exactArgs(),
		RunE: func(cmd *cobra.Command, _ []string) error {
			if runs < 1 || campaign.Size < 0 || campaign.Size > maxSimulated {
				return usagef("--runs must be at least 1, and --members at most %d", maxSimulated)
			}
			if campaign.Cheaters = len(campaign.Policies) == 0; campaign.Cheaters {
				for _, entry := range library.Shipped() {
					campaign.Policies = append(campaign.Policies, entry.Name)
				}
			}
			for _, name := range campaign.Policies {
				if _, err := campaign.Pack(name); err != nil {
					return err
				}
			}
			if transcript {
				_, err := campaign.One(seed, cmd.OutOrStdout())
				return err
			}
			return runCampaign(cmd, campaign, seed, runs, coverage)
		},
	}
	flags := cmd.Flags()
	flags.Uint64Var(&seed, "seed", 1, "the first schedule's seed")
	flags.IntVar(&runs, "runs", 200, "how many schedules to run")
	flags.StringArrayVar(&campaign.Policies, "policy", nil, "a shipped policy's `NAME` or a file's path (default all shipped, and cheaters)")
	flags.IntVar(&campaign.Size, "members", 0, "members in each conference (default 2 to 9)")
	flags.BoolVar(&transcript, "transcript", false, "run the one schedule of --seed, and print what happens")
	flags.BoolVar(&coverage, "coverage", false, "print how often each poll and fault was exercised, and fail on a zero")
	flags.BoolVar(&campaign.MockSignatures, "mock-signatures", false, "sign with a hash in place of Ed25519, for long runs")
	cmd.AddCommand(simFiguresCommand())
	return cmd
}

// maxSimulated keeps a run within a few gigabytes: each member knows every other.
const maxSimulated = 2000

func runCampaign(cmd *cobra.Command, campaign sim.Campaign, first uint64, runs int, coverage bool) error {
	// A schedule holds little and discards much, so collecting less often
	// costs a few megabytes and saves time.
	debug.SetGCPercent(800)
	out := cmd.OutOrStdout()
	var failed []uint64
	done := 0
	covered := campaign.Run(cmd.Context(), first, runs, func(seed uint64, err error) {
		if done++; err != nil {
			failed = append(failed, seed)
			fmt.Fprintf(out, "seed %d: %v\n", seed, err)
		}
	})
	if len(failed) > 0 {
		fmt.Fprintf(out, "\nTranscript of seed %d:\n", slices.Min(failed))
		campaign.One(slices.Min(failed), out) // its error is the transcript's last line
	}
	if coverage {
		fmt.Fprint(out, covered)
	}
	fmt.Fprintf(out, "%d schedules, %d failed\n", done, len(failed))
	if len(failed) > 0 {
		return errors.New("a guarantee was broken; add --seed N --transcript to read any one schedule")
	}
	if missed := covered.Missed(); coverage && len(missed) > 0 {
		return fmt.Errorf("no schedule exercised %s; try more --runs", strings.Join(missed, ", "))
	}
	return context.Cause(cmd.Context())
}

// cachedPacker returns a function that packs each policy once.
func cachedPacker() func(string) ([]byte, error) {
	var packers sync.Map
	return func(policy string) ([]byte, error) {
		pack, _ := packers.LoadOrStore(policy, sync.OnceValues(func() ([]byte, error) { return library.PackLine(policy) }))
		return pack.(func() ([]byte, error))()
	}
}
