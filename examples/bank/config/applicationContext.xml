<?xml version="1.0" encoding="UTF-8"?>
<!-- There is no annotation-config here, so this file alone wires the classes. -->
<beans xmlns="http://www.springframework.org/schema/beans"
       xmlns:p="http://www.springframework.org/schema/p"
       xmlns:context="http://www.springframework.org/schema/context"
       xmlns:aop="http://www.springframework.org/schema/aop"
       xmlns:tx="http://www.springframework.org/schema/tx">

  <context:property-placeholder location="bank.properties"/>

  <bean id="dataSource" class="com.zaxxer.hikari.HikariDataSource" destroy-method="close" p:jdbcUrl="${jdbc.url}"/>
  <bean id="sql" class="org.springframework.jdbc.core.JdbcTemplate" p:dataSource-ref="dataSource"/>
  <bean id="transactionManager" class="org.springframework.jdbc.datasource.DataSourceTransactionManager"
        p:dataSource-ref="dataSource"/>

  <bean id="accountRepository" class="accounts.AccountRepository" init-method="createTables">
    <constructor-arg ref="sql"/>
  </bean>
  <bean id="feeService" class="accounts.FeeService" p:fee="${bank.fee}">
    <constructor-arg ref="accountRepository"/>
  </bean>
  <bean id="transferService" class="accounts.TransferService" p:gateway-ref="wireGateway" p:payroll-ref="payrollService">
    <constructor-arg ref="accountRepository"/>
    <constructor-arg ref="feeService"/>
  </bean>
  <bean id="payrollService" class="accounts.PayrollService" p:transfers-ref="transferService"/>

  <bean id="signingKey" class="payments.SigningKey" p:cost="${bank.key.cost}"/>
  <bean id="wireGateway" class="payments.gateways.WireGateway" p:key-ref="signingKey"/>

  <bean id="beanCensus" class="support.BeanCensus"/>
  <bean id="callStatistics" class="support.CallStatistics"/>

  <tx:advice id="txAdvice">
    <tx:attributes>
      <tx:method name="is*" propagation="NOT_SUPPORTED"/>
      <tx:method name="pay" propagation="NESTED"/>
      <tx:method name="*"/>
    </tx:attributes>
  </tx:advice>

  <aop:config>
    <aop:pointcut id="services" expression="execution(* accounts.*Service.*(..))"/>
    <aop:advisor advice-ref="txAdvice" pointcut-ref="services" order="2"/>
    <aop:aspect ref="callStatistics" order="1">
      <aop:around method="time" pointcut-ref="services"/>
      <aop:after-throwing method="countFailure" pointcut-ref="services"/>
    </aop:aspect>
  </aop:config>
</beans>
