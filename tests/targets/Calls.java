import java.time.LocalDate;
import java.util.Arrays;
import java.util.stream.IntStream;

/** Calls the typed methods of Savings. The figures are worked out by hand. */
public final class Calls {
    private Calls() {}

    public static void main(String[] arguments) {
        final double[] entries = {100, 10, 1};
        final Savings.Inputs inputs = new Savings.Inputs().kind(Savings.Kind.DOUBLED).term(2).paid(entries);
        final Savings.Results results = Savings.calculate(inputs);
        // Neither reaches the results.
        entries[0] = 0;
        inputs.term(3);
        assert results.final_() == 482 && results.fund(1) == 160 && Double.isNaN(results.late(1));
        assert Arrays.equals(results.fund(), new double[] {100, 160, 241}) && results.late(2) == 2020;
        assert results.value("F", 2) == 241 && results.lastStep("fund") == 2 && results.lastStep("final") == -1;
        refused(() -> results.fund(3), true, "at = 3 is after the contract's last year, 2; choose an earlier year");
        refused(() -> results.fund(-1), true, "at = -1 must be at least 0");

        final Savings.Results longer = Savings.calculate(inputs.start(LocalDate.of(2024, 2, 29)));
        refused(longer::final_, false, "final cannot be calculated: the series paid has no entry for m = 3");
        assert longer.fund(2) == 241 && longer.late(3) == 2024;
        assert Savings.calculate(inputs.paid(8).term(2).start(null)).final_() == 76;
        refused(() -> Savings.calculate(inputs.paid(new double[] {1, -2})), true, "paid[1] = -2 must be at least 0");
        refused(() -> Savings.calculate(inputs.paid(8).start(LocalDate.MAX)), true, "must be a date");
        refused(() -> Savings.calculate(inputs.kind(null)), true, "kind is empty and has no default; give a value");

        assert Arrays.equals(portfolio(IntStream.range(0, 2000).parallel()), portfolio(IntStream.range(0, 2000)));
        System.out.print("done");
    }

    private static double[] portfolio(IntStream rows) {
        return rows.mapToDouble(row -> TermLevel.calculate(new TermLevel.Inputs().sex(TermLevel.Sex.FEMALE)
            .age(20 + row % 41).term(10 + row % 23).sumInsured(1e4 + row)).surrenderValue(5)).toArray();
    }

    private static void refused(Runnable call, boolean isInvalidInput, String message) {
        try {
            call.run();
        } catch (Savings.ContractException refusal) {
            assert refusal.isInvalidInput() == isInvalidInput && refusal.getMessage().contains(message) : refusal;
            return;
        }
        throw new AssertionError(message);
    }
}
