package main

import (
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/ctconf/ct/internal/sim"
)

func simFiguresCommand() *cobra.Command {
	var names []string
	for _, figure := range sim.Figures {
		names = append(names, figure.Name)
	}
	var seed uint64
	cmd := &cobra.Command{
		Use:   "figures [NAME...]",
		Short: "Measure the protocol's delays and traffic in the simulator",
		Long: fmt.Sprintf(`Measure the protocol with a one-way delay of %v. All the figures take about
half an hour and 4 GB. Their names are:

  %s`, sim.Tau, strings.Join(names, " ")),
		Example:   `  ct sim figures hand-off partition`,
		ValidArgs: names,
		Args:      cobra.OnlyValidArgs,
		RunE: func(cmd *cobra.Command, chosen []string) error {
			bench := sim.Bench{Seed: seed, Pack: cachedPacker(), Out: cmd.OutOrStdout()}
			for _, figure := range sim.Figures {
				if len(chosen) > 0 && !slices.Contains(chosen, figure.Name) {
					continue
				}
				if err := bench.Measure(cmd.Context(), figure); err != nil {
					return fmt.Errorf("%s: %w", figure.Name, err)
				}
			}
			return nil
		},
	}
	cmd.Flags().Uint64Var(&seed, "seed", 1, "the first conference's seed")
	return cmd
}
