import java.lang.reflect.InvocationTargetException;
import java.lang.reflect.Method;
import java.nio.charset.StandardCharsets;
import java.util.Arrays;

/** Answers lines of: a tariff's class, a value, an anniversary, and the inputs as numbers. */
public final class Asker {
    private Asker() {}

    public static void main(String[] arguments) throws Exception {
        final StringBuilder answers = new StringBuilder();
        String before = "";
        Object results = null;
        for (String line : new String(System.in.readAllBytes(), StandardCharsets.UTF_8).split("\n")) {
            final String[] cells = line.split("\t", -1);
            final String contract = cells[0] + Arrays.asList(cells).subList(3, cells.length);
            try {
                if (!contract.equals(before)) results = calculate(cells);
                before = contract;
                final Method value = results.getClass().getMethod("value", String.class, int.class);
                answers.append(value.invoke(results, cells[1], Integer.parseInt(cells[2])));
            } catch (InvocationTargetException thrown) {
                if (!thrown.getCause().getClass().getSimpleName().equals("ContractException")) throw thrown;
                answers.append('!').append(thrown.getCause().getMessage());
            }
            answers.append('\0');
        }
        System.out.write(answers.toString().getBytes(StandardCharsets.UTF_8));
        System.out.flush();
    }

    private static Object calculate(String[] cells) throws Exception {
        final Class<?> type = Class.forName(cells[0] + "$Inputs");
        final Object inputs = type.getConstructor().newInstance();
        final Method set = type.getDeclaredMethod("set", int.class, Double.class);
        set.setAccessible(true);
        for (int at = 3; at < cells.length; at++) {
            if (!cells[at].isEmpty()) set.invoke(inputs, at - 3, Double.valueOf(cells[at].replace("inf", "Infinity")));
        }
        return Class.forName(cells[0]).getMethod("calculate", type).invoke(null, inputs);
    }
}
